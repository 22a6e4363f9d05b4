"""What to buy: which product, and with how much flux."""
