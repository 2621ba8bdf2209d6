package decode

// Direction says who sent a message.
type Direction uint8

const (
	// NoDirection is for bytes whose sender the capture does not tell.
	NoDirection Direction = iota
	FromHost
	// FromReader covers what the reader passes on from the card too.
	FromReader
)

// String returns "host", "reader" or "".
func (d Direction) String() string {
	switch d {
	case FromHost:
		return "host"
	case FromReader:
		return "reader"
	}
	return ""
}

// Opposite returns the direction of an answer to d.
func (d Direction) Opposite() Direction {
	switch d {
	case FromHost:
		return FromReader
	case FromReader:
		return FromHost
	}
	return NoDirection
}

// Side returns the party that answers for a fault in what was sent in direction d.
func (d Direction) Side() Side {
	switch d {
	case FromHost:
		return Host
	case FromReader:
		return Reader
	}
	return UnknownSide
}
