package decode

// captureRules are about the recording itself and what a driver logged.
var captureRules = []Rule{}
