package textlog

import "github.com/ccidscope/ccidscope/decode"

// newFormats registers the formats. Of two that are sure of a line, the earlier has it.
func newFormats(out *output) []format {
	return []format{
		&pcscd{out: out},
		&openSC{out: out},
		&scdaemon{out: out},
		&globalPlatformPro{out: out},
		&usbmon{out: out},
		&socat{out: out},
		&openKeychain{out: out},
		&pcscScan{out: out},
		gpShell(out),
		libnfc(out),
		openCT(out),
		freeRDP(out),
		&hexTrace{out: out},
	}
}

// format reads one program's log. One text may hold several.
type format interface {
	// name is what the user is told.
	name() string
	// claim says whether l begins an entry, and changes nothing.
	claim(l *line, in context) claim
	// whole reports whether e has all its bytes, so that a live input need not wait for its next line.
	whole(e *entry) bool
	// read turns an entry into records.
	read(e *entry)
	// finish delivers what is still held at the end of the text.
	finish()
	// advice says how to get a log with bytes in it, or is empty.
	advice() string
}

// context is what came before a line.
type context struct {
	// active is set if the format had the entry before.
	active bool
	// quotes is how deeply that entry was quoted.
	quotes int
}

// claim is a format's verdict on a line.
type claim struct {
	strength strength
	// at is where the entry begins in the line's text.
	at  int
	dir decode.Direction
	// arrow is set if the line's last mark of quotation is the format's own arrow.
	arrow bool
}

type strength uint8

const (
	// possible yields to any other format that is sure. The zero strength is no claim.
	possible strength = iota + 1
	// continued is for a line that adds to the entry before it, from the claimed offset on.
	continued
	sure
)

// claimIf claims a whole line.
func claimIf(ok bool) claim {
	if ok {
		return claim{strength: sure}
	}
	return claim{}
}

// plainFormat is embedded by formats that hold nothing back and always log their bytes.
type plainFormat struct{}

func (plainFormat) finish()        {}
func (plainFormat) advice() string { return "" }
