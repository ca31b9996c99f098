"""From paths to text and cells: folders, archives, encodings, workbooks and JSON documents."""
