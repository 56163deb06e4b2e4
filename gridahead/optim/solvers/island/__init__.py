"""Island dispatch with line losses (Lakhina et al. 2023): each hour by itself, with no battery or grid."""
