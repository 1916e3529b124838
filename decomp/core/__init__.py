"""What every part uses: errors, array types, and the reading and validating of YAML."""
