# A name is a notebook in notebooks/, or a Markdown page in book/, without its ending.
# notebooks/article.ipynb is the PDF, and no page of the site.
format: jb-book
root: index
parts:
  - chapters:
      - file: scorecard
      - file: explorer
  - caption: Background
    numbered: 1
    chapters:
      - file: introduction
      - file: figure1_geometry
      - file: methods
      - file: simulation
  - caption: The replication
    numbered: 1
    chapters:
      - file: figure2_signal
      - file: figure3_multipath
      - file: aperture_study
      - file: figure4_noise
      - file: choices
      - file: real_sounding
      - file: ensemble
      - file: figure5_penetration
      - file: figure6_statistics
      - file: study_revisited
      - file: discussion
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: seeing_multipath
      - file: further_methods
      - file: noise
      - file: where_methods_break
      - file: real_atmospheres
      - file: spherical_symmetry
      - file: humidity
  - caption: The course
    chapters:
      - file: lab1_rays
      - file: lab2_abel
      - file: lab3_phase_screens
      - file: lab4_sliding_spectral
      - file: lab5_back_propagation
      - file: lab6_real_sounding
      - file: lab7_canonical_transform
      - file: lab8_humidity
      - file: course/glossary
      - file: course/symbols
      - file: course/instructors
      - file: course/plan
  - caption: The manual
    chapters:
      - file: manual/install
      - file: manual/commands
      - file: manual/notebooks
      - file: manual/simulation
      - file: manual/retrieval
      - file: manual/moisture
      - file: manual/formats
      - file: manual/atmospheres
      - file: manual/real-data
      - file: manual/batch
      - file: manual/api
      - file: manual/adding-a-method
      - file: manual/performance
      - file: manual/limits
      - file: references
      - file: colophon
