package decode

// conversationRules are about how messages follow one another.
var conversationRules = []Rule{}
