package textlog

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// pcscScan reads the cards that pcsc_scan reports:
//
//	Reader 0: Gemalto PC Twin Reader 00 00
//	 Card state: Card inserted,
//	 ATR: 3B 00
type pcscScan struct {
	plainFormat
	out     *output
	readers [maxPCSCReaders]loggedReader
	number  int
	// wantsATR is set until the first ATR after a state. The analysis prints it again.
	wantsATR bool
}

const maxPCSCReaders = 16

func (s *pcscScan) name() string { return "pcsc_scan output" }

func (s *pcscScan) claim(l *line, in context) claim {
	text := l.text
	return claimIf(hasPrefix(text, "Card state: ") || fits(text, "Reader 9: ") || fits(text, "Reader 99: ") ||
		in.active && (hasPrefix(text, "ATR: ") || hasPrefix(text, "Possibly identified card")))
}

func (s *pcscScan) whole(*entry) bool { return false }

func (s *pcscScan) read(e *entry) {
	c := e.cursor()
	switch {
	case c.take("Reader"):
		number, _ := c.count()
		c.take(":")
		s.number = number % maxPCSCReaders
		s.readers[s.number].setName(printableName(e.text[min(c.at, e.rows[0].end):e.rows[0].end]))
	case c.take("Card state:"):
		s.wantsATR = true
		if c.has("Unresponsive card") {
			s.out.remark(s.place(e), cardFault(decode.Card, "the card does not answer to reset"))
		}
	case s.wantsATR && c.take("ATR:"):
		s.wantsATR = false
		d := e.dump(c.at, printed, anyLength)
		s.out.send(s.place(e), capture.ATR, decode.FromReader, &d)
	default:
		// The analysis and the entries of the card list only repeat the ATR.
		for e.used < len(e.rows) && !e.rows[e.used].afterBlank {
			e.used++
		}
	}
}

func (s *pcscScan) place(e *entry) place {
	return s.readers[s.number].place(s.out, e.line(), s.out.clock.time(e.stamp))
}
