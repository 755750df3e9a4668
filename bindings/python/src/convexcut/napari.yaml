name: convexcut
display_name: convexcut
categories: [Segmentation]
contributions:
  commands:
    - id: convexcut.widget
      title: Find convex objects
      python_name: convexcut._napari.widget:ConvexCutWidget
    - id: convexcut.nuclei
      title: Open the sample image of nuclei
      python_name: convexcut._napari:sample_layers
  widgets:
    - command: convexcut.widget
      display_name: Find convex objects
  sample_data:
    - command: convexcut.nuclei
      key: nuclei
      display_name: Nuclei
  menus:
    napari/layers/segment:
      - command: convexcut.widget
