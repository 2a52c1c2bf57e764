"""Bluetooth. Only switch.py and command.py are loaded while the radio is off."""
