"""Names the formats that are neither tables nor bags, and says how to export them."""

_FORMATS = {
    b'PK\x03\x04': 'a workbook or a zip archive: save the sheet as CSV, or unpack it',
    b'\xd0\xcf\x11\xe0': 'an Excel workbook: save the sheet as CSV',
    b'\x1f\x8b': 'compressed with gzip: unpack it first',
    b'ULog\x01': 'a PX4 log: export it with `ulog2csv -o FOLDER FILE` (pip install pyulog)',
    b'\xa3\x95\x80': 'an ArduPilot log: export a table with '
    '`mavlogdump.py --format csv --types ATT FILE > att.csv` (pip install pymavlink)',
    b'H Product:Blackbox': 'a Betaflight or INAV log: export it with `blackbox_decode FILE`',
    b'MATLAB ': 'a MATLAB file: export it with `writematrix` or `writetable`',
    b'\x93NUMPY': 'a NumPy array: export it with `numpy.savetxt`',
    b'\x89HDF': 'an HDF5 file: export the table as CSV',
    b'PAR1': 'a Parquet file: export it with `pandas.read_parquet(FILE).to_csv(...)`',
}


def other_format(start: bytes) -> str:
    """Describe the file that starts with these bytes, or return '' if its format is not listed."""
    return next((what for magic, what in _FORMATS.items() if start.startswith(magic)), '')
