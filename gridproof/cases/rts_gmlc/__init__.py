"""The folder `SourceData` of RTS-GMLC and its day-ahead series. The data leave the model open: see docs/formats.md."""
