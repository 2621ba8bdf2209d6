package export

import (
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// hexTrace writes a line for each message or, at APDU level, for each command and response.
type hexTrace struct {
	*job
	text
	// link is what was last known of the reader, and description what has been said of it.
	link        *trace.Link
	description string
	// hole is set if messages have been left out since the last line.
	hole bool
	dir  decode.Direction
}

func (h *hexTrace) add(e *trace.Event) error {
	switch {
	case e.Level != h.Trace.Level || e.Kind == trace.Descriptor:
		return nil
	case !h.matches(e):
		h.hole = h.hole || e.Kind == trace.Message && h.link != nil && e.Link.Name == h.link.Name
		return nil
	case e.Level == trace.APDULevel:
		h.exchange(e)
	default:
		h.frame(e)
	}
	return h.flush()
}

func (h *hexTrace) frame(e *trace.Event) {
	record, _ := e.Record(e.Bytes.Data)
	switch {
	case e.Kind == trace.Note && e.Findings[len(e.Findings)-1].ID == "capture.gap":
		h.hole = true
	case e.Kind == trace.Note:
		h.omitted.note(e)
	case record.Kind == capture.Control:
		h.omitted[usbRequest]++
	case record.Kind == capture.ReaderControl:
		h.omitted[readerControl]++
	case record.USB.Status != capture.OK:
		h.omitted[usbOutcome]++
	case h.begin(e):
		// Noise on one wire has no sender, and a line needs one.
		if e.Dir != decode.NoDirection {
			h.dir = e.Dir
		}
		h.line(e, e.Elapsed, h.dir, h.bytes(e), e.Missing != 0)
		h.summary(e)
	}
}

func (h *hexTrace) exchange(e *trace.Event) {
	switch {
	case e.Kind == trace.Secure:
		h.omitted[keypadEntry]++
	case e.Kind == trace.Partial:
		h.omitted[cutExchange]++
	case isCardTraffic(e) && h.links.claimCard(e) && h.begin(e):
		command, response := h.halves(e)
		if e.Kind != trace.ATR {
			h.line(e, e.Elapsed, decode.FromHost, command, false)
		}
		if e.Kind != trace.ATR && len(response) > 0 {
			h.words("\n")
		}
		if len(response) > 0 {
			h.line(e, e.Elapsed+e.Latency, decode.FromReader, response, false)
		}
		h.summary(e)
	}
}

// begin writes what precedes a row, and reports whether the row may be written.
func (h *hexTrace) begin(e *trace.Event) bool {
	if !h.links.claimReader(e) {
		return false
	}
	if h.link == nil {
		h.words("# Exported by ccidscope. > is from the host, and < is to it.\n")
		if !h.ShowSecrets {
			h.words("# Secrets are overwritten with 78, and check bytes follow suit.\n")
		}
	} else if h.hole {
		// This line has the decoder start afresh, and not blame anyone for what is missing.
		h.words("[...]\n")
	}
	if e.Link != h.link {
		h.introduce(e.Link)
	}
	h.hole = false
	h.Rows++
	return true
}

// introduce says in comments what a hex trace has no other place for.
func (h *hexTrace) introduce(link *trace.Link) {
	description := report.DescribeLink(link)
	if h.link = link; description == h.description {
		return
	}
	h.description = description
	h.words("# ", description, "\n")
	if vendor := ccid.VendorByUSB(link.Vendor, link.Product); vendor != ccid.GenericVendor && h.Trace.Level == trace.FrameLevel {
		h.words("# For this reader's escapes and error codes, decode with --reader ", vendor.String(), "\n")
	}
}

func (h *hexTrace) line(e *trace.Event, elapsed time.Duration, dir decode.Direction, data []byte, cut bool) {
	if e.Time.Known() {
		h.pending = append(report.AppendSeconds(h.pending, max(elapsed, 0)), ' ')
	}
	if dir == decode.FromReader {
		h.words("< ")
	} else {
		h.words("> ")
	}
	if h.hex(decode.Bytes{Data: data}); cut {
		h.words(" ...")
	}
}

func (h *hexTrace) summary(e *trace.Event) {
	h.words("  # ")
	h.pending = append(e.AppendSummary(h.pending, h.ShowSecrets), '\n')
}

func (h *hexTrace) close() error { return nil }
