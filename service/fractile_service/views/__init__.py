"""How each operation's answer is shown: its typed `meta`, its chart and its report."""
