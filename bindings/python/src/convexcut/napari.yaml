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
      title: Open an image with its axes and voxel size
      python_name: convexcut._napari.reader:get_reader
    - id: convexcut.series
      title: Open a series...
      python_name: convexcut._napari.series:show
  readers:
    - command: convexcut.reader
      filename_patterns: ["*.tif", "*.tiff", "*.btf", "*.svs", "*.qptiff", "*.zarr"]
      accepts_directories: true
  widgets:
    - command: convexcut.widget
      display_name: Find convex objects
  sample_data:
    - command: convexcut.nuclei
      key: nuclei
      display_name: Nuclei
  menus:
    napari/file/io_utilities:
      - command: convexcut.series
    napari/layers/segment:
      - command: convexcut.widget
