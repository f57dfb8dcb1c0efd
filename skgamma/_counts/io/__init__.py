"""From files and containers to tables of counts."""
