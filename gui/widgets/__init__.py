"""Tables, labels and layouts that every panel uses."""
