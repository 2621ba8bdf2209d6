package export

import (
	"errors"
	"io"

	"github.com/ccidscope/ccidscope/capture/pcapfile"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/trace"
)

// gsmtap writes card traffic as a SIMtrace would have captured it.
type gsmtap struct {
	*job
	writer *pcapfile.GSMTAPWriter
}

func newGSMTAP(w io.Writer, j *job) (sink, error) {
	writer, err := pcapfile.NewGSMTAPWriter(w)
	return &gsmtap{j, writer}, err
}

// isCardTraffic reports whether an APDU-level event went to or came from the card.
func isCardTraffic(e *trace.Event) bool { return e.IsExchange() && e.Kind != trace.ReaderCommand }

func (g *gsmtap) add(e *trace.Event) error {
	if e.Level != trace.APDULevel || !g.matches(e) {
		return nil
	}
	return g.write(e)
}

func (g *gsmtap) write(e *trace.Event) error {
	switch {
	case e.Kind == trace.Secure:
		g.omitted[keypadEntry]++
		return nil
	case e.Kind == trace.Partial:
		g.omitted[cutExchange]++
		return nil
	// Wireshark 4.0 reads every SIM packet as an exchange, and so a PPS or a short ATR as malformed.
	case !isCardTraffic(e) || e.Kind == trace.PPS:
		return nil
	case e.Kind == trace.ATR && len(e.Response().Data) <= iso7816.HeaderLength:
		g.omitted[shortATR]++
		return nil
	case !g.links.claimCard(e):
		return nil
	}
	var err error
	if command, response := g.halves(e); e.Kind == trace.ATR {
		err = g.writer.WriteATR(e.Time, response)
	} else {
		err = g.writer.WriteExchange(e.Time, command, response)
	}
	if errors.Is(err, pcapfile.ErrNotGSMTAP) {
		g.omitted[failedExchange]++
		return nil
	}
	g.Rows++
	return err
}

func (g *gsmtap) close() error { return nil }
