"""Tables: pandas in and out, and calendars. The layers below see values and offsets."""
