"""From agents and conditions to a complementarity problem."""
