"""Station names that would do harm if they were taken as markup, an expression or a command."""

HOSTILE_NAMES = [
    "<img src=x onerror=alert(1)></text><script>&amp;",
    "\\\"+warn('x')+\\\" {signal: 1/0} datum.x \\",
    "$(echo run) `echo run` it's @file",
    "__proto__",
    "constructor",
    "if",
]
