package decode

// blockRules are about the block protocols, T=1 and GBP.
var blockRules = []Rule{}
