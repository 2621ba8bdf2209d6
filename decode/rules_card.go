package decode

// cardRules are about ATR, PPS, APDUs and TLV.
var cardRules = []Rule{}
