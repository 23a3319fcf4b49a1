"""What people look at: layer styles, the report and the plan panel."""
