"""The files of the classic job shop. They have no transport, and their machines are named M1, M2, ..."""
