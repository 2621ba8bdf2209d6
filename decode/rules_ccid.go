package decode

// ccidRules are about single CCID messages, descriptors, serial frames and vendor commands.
var ccidRules = []Rule{}
