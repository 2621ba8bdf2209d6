package export

import (
	"io"
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/pcapfile"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// pcapng writes messages as USB transfers and serial chunks. Card traffic that the input has
// without a reader's protocol around it goes in as GSMTAP.
type pcapng struct {
	*job
	writer *pcapfile.Writer
	cards  gsmtap
	bus    madeUpBus
	// window holds the messages back until their exchange is known, if the filter is on exchanges.
	window *window
	// bare is set while the latest message is card traffic alone, and bareMatch is the
	// number of the latest such message that the filter has passed on each link.
	bare      bool
	bareMatch map[string]int
	// readBack decodes what goes to made-up addresses, where a reader has to be told by its traffic.
	readBack *trace.Decoder

	// waiting is the latest record, to which the outcome of its transfer may yet be added.
	waiting capture.Record
	waits   bool
}

func newPcapng(w io.Writer, j *job) (sink, error) {
	writer, err := pcapfile.NewWriter(w)
	if err != nil {
		return nil, err
	}
	p := &pcapng{job: j, writer: writer, cards: gsmtap{j, writer.GSMTAP()}, bareMatch: map[string]int{}}
	p.readBack = trace.NewDecoder(trace.Options{}, func(*trace.Event) {})
	if j.matcher != nil && j.Trace.Level == trace.APDULevel {
		p.window = &window{decide: p.frame}
	}
	return p, nil
}

func (p *pcapng) add(e *trace.Event) error {
	if e.Level == trace.APDULevel {
		return p.exchange(e)
	}
	record, ok := e.Record(e.Bytes.Data)
	if ok {
		p.bare = record.Kind > capture.Frame
	}
	// A descriptor says how all that follows is to be read.
	wanted := p.window == nil && p.matches(e) || e.Kind == trace.Descriptor
	switch {
	case !ok && wanted:
		p.omitted.note(e)
	case !ok:
	case p.bare && wanted && record.Kind == capture.ReaderControl:
		p.omitted[readerControl]++
	case p.bare && wanted:
		if p.bareMatch[e.Link.Name] = e.N; record.Kind == capture.Block {
			p.omitted[bareBlock]++
		}
	case p.bare:
	case p.window != nil:
		return p.window.add(e, wanted)
	default:
		return p.frame(e, wanted)
	}
	return nil
}

func (p *pcapng) exchange(e *trace.Event) error {
	switch {
	case p.window != nil && !p.matches(e):
	case !p.bare && p.window != nil:
		if !p.window.keep(e) {
			p.omitted[longExchange]++
		}
	case p.bare && (p.window != nil || p.bareMatch[e.Link.Name] >= e.N):
		if err := p.flush(); err != nil {
			return err
		}
		return p.cards.write(e)
	}
	return nil
}

// frame writes a message if it is wanted.
func (p *pcapng) frame(e *trace.Event, wanted bool) error {
	if !wanted {
		p.Holes = p.Holes || e.Kind == trace.Message
		return nil
	}
	record, _ := e.Record(p.bytes(e))
	if p.waits && endsWaiting(e) {
		p.waiting.USB.Status = record.USB.Status
		return nil
	}
	if err := p.flush(); err != nil {
		return err
	}
	if e.Kind != trace.Descriptor {
		p.Rows++
	}
	if record.Kind == capture.Serial {
		if p.oneWire[record.Link] {
			record.Dir = decode.NoDirection
		}
		return p.writer.Write(&record)
	}
	if descriptor, isNew := p.bus.place(&record, e.Link); isNew {
		p.readBack.Feed(&descriptor)
		if err := p.writer.Write(&descriptor); err != nil {
			return err
		}
	}
	if e.Link.Device == 0 {
		if e.Kind == trace.Message {
			p.Unrecognised++
		}
		p.readBack.Feed(&record)
	}
	record.Data = append(p.waiting.Data[:0], record.Data...)
	p.waiting, p.waits = record, true
	return nil
}

// endsWaiting reports whether e is the cancellation of the very read that brought the message before it.
func endsWaiting(e *trace.Event) bool {
	return e.Kind == trace.USBStatus && slices.ContainsFunc(e.Findings, func(f decode.Finding) bool {
		record, _ := e.Record(nil)
		return f.ID == "usb.zlp" && record.USB.Status == capture.Cancelled
	})
}

func (p *pcapng) flush() error {
	if !p.waits {
		return nil
	}
	p.waits = false
	return p.writer.Write(&p.waiting)
}

func (p *pcapng) close() error {
	if p.window != nil {
		if err := p.window.close(); err != nil {
			return err
		}
	}
	p.readBack.Close()
	p.Unrecognised = max(p.Unrecognised-p.readBack.Messages(), 0)
	return p.flush()
}
