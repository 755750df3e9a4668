"""The network, and the file from which the crate reads it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import torch
from features import COUNT
from fields import DIAMETER
from safetensors.torch import load_file, save_file
from scenes import HINTS
from torch import Tensor, nn
from truth import OUTPUTS


@dataclass
class Layer:
    """A convolution of the layer before it."""

    channels: int
    kernel: int = 3
    stride: int = 1
    expand: bool = False
    """Whether the layer upsamples, so that each pixel gives 2x2."""
    add: int | None = None
    """An earlier layer whose result is added, before the rectifier that every layer but the last has."""


LAYERS = [
    Layer(32, kernel=4, stride=2),
    Layer(32),
    Layer(64, stride=2),
    Layer(64),
    Layer(64, add=2),
    Layer(128, stride=2),
    Layer(128),
    Layer(128, add=5),
    Layer(128),
    Layer(128, add=7),
    Layer(128),
    Layer(64, kernel=1, expand=True, add=4),
    Layer(64),
    Layer(64),
    Layer(32, kernel=1, expand=True, add=1),
    Layer(32),
    Layer(32),
    Layer(len(OUTPUTS), kernel=1, expand=True),
]


class Network(nn.Module):
    """A U-Net. Each hint adds a bias of its own to the layers that downsample."""

    def __init__(self, cells: bool = False, diameter: float = DIAMETER) -> None:
        """The network for whole `cells` has other features, which its file must declare."""
        super().__init__()
        self.kind = {"version": 3, "finds": "cells"} if cells else {"version": 2}
        self.diameter = diameter
        self.layers, inputs = nn.ModuleList(), COUNT
        for layer in LAYERS:
            outputs = layer.channels * (4 if layer.expand else 1)
            convolution = nn.Conv2d(inputs, outputs, layer.kernel, layer.stride, (layer.kernel - 1) // 2)
            gain = 0.1 if layer is LAYERS[-1] else 1.3 if layer.add is None else 0.7
            nn.init.normal_(convolution.weight, std=gain / (inputs * layer.kernel**2) ** 0.5)
            nn.init.zeros_(convolution.bias)
            convolution.hints = nn.Parameter(torch.zeros(len(HINTS), outputs)) if layer.stride > 1 else None
            self.layers.append(convolution)
            inputs = layer.channels
        self.to(memory_format=torch.channels_last)

    def forward(self, values: Tensor, hints: Tensor) -> Tensor:
        """Both the features and the results have their channels last."""
        values = values.permute(0, 3, 1, 2)
        results: list[Tensor] = []
        for layer, convolution in zip(LAYERS, self.layers, strict=True):
            values = convolution(values)
            if convolution.hints is not None:
                values += (hints @ convolution.hints)[:, :, None, None]
            if layer.expand:
                count, _, height, width = values.shape
                values = values.permute(0, 2, 3, 1).reshape(count, height, width, 2, -1).transpose(2, 3)
                values = values.reshape(count, 2 * height, 2 * width, -1).permute(0, 3, 1, 2)
            if layer.add is not None:
                values = values + results[layer.add]
            if layer is not LAYERS[-1]:
                values = values.relu_()
            results.append(values)
        return values.permute(0, 2, 3, 1)

    def save(self, path: Path) -> None:
        """Writes 16-bit safetensors, with kernels as [output, y, x, input], and a description of the layers."""
        tensors = {name: value.permute(0, 2, 3, 1) if value.ndim == 4 else value for name, value in self.named()}
        about = {**self.kind, "diameter": self.diameter, "hints": HINTS, "outputs": OUTPUTS}
        metadata = {"convexcut": json.dumps({**about, "layers": [asdict(layer) for layer in LAYERS]})}
        spare = path.with_suffix(".part")
        save_file({name: value.detach().half().cpu().contiguous() for name, value in tensors.items()}, spare, metadata)
        spare.replace(path)

    def load(self, path: Path) -> None:
        tensors = load_file(path)
        for name, value in self.named():
            stored = tensors.get(name)
            stored = stored.permute(0, 3, 1, 2) if stored is not None and stored.ndim == 4 else stored
            if stored is None or stored.shape != value.shape:
                raise SystemExit(f"{path}: its layers are not those of training/network.py")
            value.data.copy_(stored)

    def named(self) -> list[tuple[str, Tensor]]:
        return list(self.layers.named_parameters())
