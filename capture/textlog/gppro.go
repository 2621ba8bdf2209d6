package textlog

import (
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// globalPlatformPro reads what GlobalPlatformPro and apdu4j print with --debug:
//
//	A>> T=1 (4+0008) 80500000 08 EC255ADBCDB6C751 00
//	A<< (0000+2) (61ms) 6982
type globalPlatformPro struct {
	plainFormat
	out    *output
	reader loggedReader
	// elapsed sums the durations of the APDUs. The time between them is not logged.
	elapsed time.Duration
}

func (g *globalPlatformPro) name() string { return "GlobalPlatformPro log" }

func (g *globalPlatformPro) advice() string { return "gp prints its APDUs with --debug" }

// readMark moves past A>> or A<<, where B may stand for A and a channel may follow it.
func readMark(c *cursor) decode.Direction {
	if !c.take("A") && !c.take("B") {
		return decode.NoDirection
	}
	if c.take("#") {
		c.count()
	}
	switch {
	case c.take(">>"):
		return decode.FromHost
	case c.take("<<"):
		return decode.FromReader
	}
	return decode.NoDirection
}

func takeConnect(c *cursor) bool { return c.take(`SCardConnect("`) || c.take(`# SCardConnect("`) }

func (g *globalPlatformPro) claim(l *line, in context) claim {
	c := cursor{text: l.text}
	if takeConnect(&c) || in.active && c.take("<< SCARD_") {
		return claim{strength: sure}
	}
	return claimIf(readMark(&c) != decode.NoDirection && (c.peek() == '(' || c.has("SCARD_") || c.take("T=")))
}

// dump reads an APDU with the counts before it: header and data, or data and status word.
func (g *globalPlatformPro) dump(e *entry, c cursor, dir decode.Direction) (d dump, took time.Duration) {
	if c.take("T=") {
		c.at = min(c.at+1, len(c.text))
	}
	c.take("(")
	first, _ := c.count()
	c.take("+")
	second, _ := c.count()
	c.take(")")
	least := first + second
	if dir == decode.FromHost && second > 0 {
		least++ // Lc
	}
	if c.take("(") {
		start := c.at
		if c.seek(")") {
			took, _ = time.ParseDuration(string(e.text[start : c.at-1]))
		}
	}
	// A command may have an Le and a long Lc beyond what is counted.
	d = e.dump(c.at, printed, func(data []byte) int { return max(least, len(data)) })
	d.expectWhole()
	return d, max(took, 0)
}

func (g *globalPlatformPro) whole(e *entry) bool {
	c := e.cursor()
	if readMark(&c) != decode.FromReader {
		return false
	}
	d, _ := g.dump(e, c, decode.FromReader)
	return d.whole()
}

func (g *globalPlatformPro) read(e *entry) {
	c := e.cursor()
	if takeConnect(&c) {
		g.readConnect(e, c)
		return
	}
	dir := readMark(&c)
	if dir != decode.FromHost && c.peek() != '(' {
		g.out.failTransmit(g.place(e), transmitFault(c))
		return
	}
	d, took := g.dump(e, c, dir)
	g.elapsed += took
	g.out.send(g.place(e), capture.APDU, dir, &d)
}

// readConnect reads: reader", T=*) -> T=1, ATR
func (g *globalPlatformPro) readConnect(e *entry, c cursor) {
	start := c.at
	if !c.seek(`",`) {
		return
	}
	g.reader.setName(printableName(cursor{e.text[:c.at], start}.name(`"`)))
	if c.seek("-> T=") && c.seek(",") {
		if d := e.dump(c.at, printed, anyLength); len(d.data) > 0 {
			g.out.send(g.place(e), capture.ATR, decode.FromReader, &d)
		}
	}
}

func (g *globalPlatformPro) place(e *entry) place {
	return g.reader.place(g.out, e.line(), relativeTime(g.elapsed))
}
