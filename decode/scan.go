package decode

// Match is a framing decoder's verdict on the bytes at the head of a serial stream.
// Every verdict but [Incomplete] is final: more bytes never change it.
type Match uint8

const (
	// NoMatch means that no frame begins here.
	NoMatch Match = iota
	// Incomplete means that a frame may begin here, and more bytes will tell.
	Incomplete
	// Damaged means that a whole frame is here and its check byte is wrong.
	Damaged
	// Intact means that a whole frame is here and its check byte is right.
	Intact
)
