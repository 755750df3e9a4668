"""A field for each option that the library lists."""

from typing import Any

from qtpy.QtCore import QLocale
from qtpy.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from .._options import Option, options, pack
from .forms import add_row, mark, show_row
from .hulls import HullGrid
from .models import ModelChoice
from .roles import HELP, Roles

TITLES = {
    "min_size": "Smallest size",
    "max_size": "Largest size",
    "drop_border": "Drop at border",
    "overlap": "Objects overlap",
    "tessellate": "Fill gaps",
    "grow": "Ring width",
    "positive": "Positive if",
    "gap": "Gap to prove",
}
NO_STAINS = "none"
MEASURING = ("grow", "stains", "positive")
"""The options whose fields are in the tab Measure."""
EXAMPLES = {"positive": "such as mean_intensity_dab>0.2", "min_size": "auto; or as 50, 20um2", "max_size": "no limit"}
"""What an empty field shows, where its default would say too little."""
MODEL_HELP = "The built-in model, or one that has learned your own kind of image in the tab Learn."


def title(name: str) -> str:
    return TITLES.get(name, name.replace("_", " ").capitalize())


TERMS = ";".join(f"{name}={title(name)}" for name in [*options(), "channel", "axes", "voxel_size", "region", "ignore"])
"""The widget's labels, for the library to use in its notes and errors."""


class Fields:
    """Fills two forms, and shows in them the options that have an effect in the chosen mode."""

    def __init__(self, common: QFormLayout, advanced: QFormLayout, roles: Roles) -> None:
        self.hulls, self.models = HullGrid(), ModelChoice()
        special: dict[str, Any] = {"hull": (self.hulls, ""), "model": (self.models, MODEL_HELP)}
        special |= {role: (field, HELP[role]) for role, field in roles.fields.items()}
        self.editors: dict[str, Any] = {}
        self._rows: list[tuple[Option, QFormLayout]] = []
        for option in options().values():
            if option.modes:
                editor, tooltip = special.get(option.name) or (_editor(option), option.help)
                self.editors[option.name] = editor
                form = advanced if option.advanced and editor is not self.hulls else common
                if editor is self.hulls:
                    # The grid's rows are sentences, which need the whole width and no title.
                    form.addRow(editor)
                elif option.name not in MEASURING:
                    add_row(form, title(option.name), editor, f"{tooltip} [{option.name}]")
                self._rows.append((option, form))
        self.editors["mode"].currentTextChanged.connect(self._show_mode)
        self._show_mode()

    @property
    def mode(self) -> str:
        return str(self.editors["mode"].currentText())

    @property
    def has_classes(self) -> bool:
        return self.mode in options()["hull"].modes

    @property
    def has_roles(self) -> bool:
        return self.mode in options()["cells"].modes

    def values(self) -> dict[str, Any]:
        return {option.name: _value(self.editors[option.name]) for option, _ in self._rows if self.mode in option.modes}

    def _show_mode(self, *_: object) -> None:
        for option, form in self._rows:
            if option.name not in MEASURING:
                show_row(form, self.editors[option.name], self.mode in option.modes)


def _editor(option: Option) -> QWidget:
    if option.kind == "flag":
        box = QCheckBox()
        box.setChecked(bool(option.default))
        return box
    if option.kind == "choice":
        choice = QComboBox()
        choice.addItems(option.choices)
        choice.setCurrentText(str(option.default))
        return choice
    if option.name == "stains":
        stains = QComboBox()
        stains.setEditable(True)  # The user may also type the stains' colours.
        stains.addItems([NO_STAINS, "h-dab", "h-e"])
        return stains
    if isinstance(option.default, float) and option.max - option.min <= 100:
        spin = QDoubleSpinBox()
        spin.setLocale(QLocale.c())  # The same decimal mark as in the fields of text.
        spin.setRange(option.min, option.max)
        spin.setSingleStep((option.max - option.min) / 20)
        spin.setValue(option.default)
        return spin

    def validate(text: str) -> None:
        try:
            pack({option.name: text.strip() or None})
            mark(line, True)
        except ValueError:
            mark(line, False)

    line = QLineEdit()
    line.setPlaceholderText(EXAMPLES.get(option.name, "auto" if option.default is None else str(option.default)))
    line.textChanged.connect(validate)
    return line


def _value(editor: Any) -> Any:
    if isinstance(editor, QCheckBox):
        return editor.isChecked()
    if isinstance(editor, QComboBox):
        return None if editor.currentText() == NO_STAINS else editor.currentText()
    if isinstance(editor, QLineEdit):
        return editor.text().strip() or None
    return editor.value()
