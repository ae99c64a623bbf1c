"""Small semidefinite programs with exact data, solved to exact points, also where they have no interior."""
