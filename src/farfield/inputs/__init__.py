"""From files to SI fields on the model grid."""
