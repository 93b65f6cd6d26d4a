"""The models beside measured concrete. The data are not shipped: `python -m verification.measured FOLDER`."""
