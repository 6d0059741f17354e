"""What products on a schedule pay at each fixing. No model is named here."""
