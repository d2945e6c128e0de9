"""Problems, designs and results; exact evaluation; option tables; the Pyomo formulations."""
