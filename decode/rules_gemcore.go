package decode

// gemcoreRules are about GemCore and TLP224.
var gemcoreRules = []Rule{}
