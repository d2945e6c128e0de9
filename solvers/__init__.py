"""The methods. `registry` lists them, and `driver` runs one."""
