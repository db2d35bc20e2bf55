"""The sectional aerosol, after the Canadian Aerosol Module (Gong et al. 2003)."""
