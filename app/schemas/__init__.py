"""What goes over the wire: fields, descriptions and validation."""
