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
    - id: convexcut.reader
      title: Open a TIFF with its axes and voxel size
      python_name: convexcut._napari.reader:get_reader
  readers:
    - command: convexcut.reader
      filename_patterns: ["*.tif", "*.tiff", "*.btf"]
      accepts_directories: false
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
