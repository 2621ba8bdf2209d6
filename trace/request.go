package trace

import (
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// iccdStatusWordReady is the bit of a version A status byte that announces the status word.
const iccdStatusWordReady = 0x20

// iccdState follows the control requests with which ICCD does what CCID does in bulk messages.
type iccdState struct {
	version ccid.Transport
	// poweringOn is set from a version B power-on until the data block with the ATR.
	poweringOn bool
	request    mark
	// statusWordNext is set when version A has announced that the next data block ends the response.
	statusWordNext bool
	raw            []byte
}

// controlTransfer takes a class request to the reader's interface. Its event's bytes are the setup packet and the data.
func (r *reader) controlTransfer(rec *capture.Record) {
	s := &r.iccd
	s.raw = append(append(s.raw[:0], rec.USB.Setup[:]...), rec.Data...)
	var q ccid.Request
	if !q.Parse(s.raw, s.version) {
		return
	}
	if q.Kind == ccid.RequestDataBlock && q.Transport == ccid.BulkTransport {
		// Version A would have shown itself by asking for the status first.
		q.Parse(s.raw, ccid.ICCDVersionB)
	}
	s.version = q.Transport
	e := r.beginRecord(q.Direction(), rec)
	e.Bytes.Data, e.body, e.iccd = s.raw, requestBody, s.version
	ofICCD := q.Kind > ccid.RequestDataRates
	if ofICCD {
		r.learnTransport(ICCD)
	}
	c := r.card(0)
	switch {
	case rec.USB.Status != capture.OK && ofICCD:
		e.text = usbFailures[rec.USB.Status]
		e.Findings.Add("usb.failed", usbFailureSide(rec.USB.Status), "%s %s", q.Kind, e.text)
		c.fail(e, e.text)
	case rec.USB.Status != capture.OK:
		e.text = usbFailures[rec.USB.Status]
		e.Findings.AddAs(decode.Note, "usb.failed", decode.Reader, "%s %s, which is harmless: the request is optional", q.Kind, e.text)
	case ofICCD:
		e.Bytes.Mask = e.place(q.PayloadOffset, len(s.raw), c.iccdRequest(e, &q))
	case q.Kind == ccid.RequestAbort:
		r.card(int(rec.USB.Setup[2])).ccid.command.excused = true
	}
	if e.Missing == 0 && rec.USB.Status == capture.OK {
		q.Check(c.expectedResponse(e), &e.Findings)
	}
	if !ofICCD || q.Kind == ccid.RequestPowerOff {
		if x := c.queue(ReaderCommand, markOf(e), markOf(e), e.Bytes, decode.Bytes{}); x != nil {
			x.body, x.iccd, x.text = requestBody, s.version, e.text
		}
	}
	r.commit(e)
}

// expectedResponse is the size of the response that e's APDU asked for, or 0.
func (c *card) expectedResponse(e *Event) int {
	if ne := iso7816.ParseCommand(c.exchange.command.Data).Ne; ne > 0 && e.content == apduContent {
		return ne + 2
	}
	return 0
}

// iccdRequest takes the card traffic in a request, and returns its secrets.
func (c *card) iccdRequest(e *Event, q *ccid.Request) decode.Mask {
	r, s, x := c.reader, &c.reader.iccd, &c.exchange
	characters := r.link.Exchange == ccid.CharacterLevel
	if e.Dir == decode.FromHost {
		s.request = markOf(e)
	} else if q.Kind != ccid.RequestPowerOn && s.request.n > 0 {
		e.Pair = s.request.n
		e.Latency, e.HasLatency = e.Time.Since(s.request.time)
	}
	if status, ok := q.Status(); ok && status.Failed() && (x.open || s.poweringOn) {
		context := ccid.Context{Vendor: r.vendor}
		side, _ := status.Blame(context)
		e.Findings.Add("ccid.failed", side, "the device reports a failure: %s (bError %02X)", status.ErrorText(context), status.ErrorCode())
		c.fail(e, status.ErrorText(context))
		s.poweringOn, c.ccid.chain = false, chainState{}
		return nil
	}
	switch {
	case q.Kind == ccid.RequestPowerOff:
		c.powerDown("the card was powered off")
	case q.Kind == ccid.RequestPowerOn && e.Dir == decode.FromHost:
		s.poweringOn = true
	case q.Kind == ccid.RequestPowerOn:
		c.reset(e, q.Payload, markOf(e))
	case q.Kind == ccid.RequestXfrBlock && characters:
		// The header comes alone, and the data follows once the device is ready for it.
		f := fragment{data: q.Payload, last: true, cut: e.cut()}
		if x.open && len(x.command.Data) == t0HeaderSize && len(x.response.Data) == 0 {
			f.offset = t0HeaderSize
		}
		e.content = apduContent
		return c.takeCommand(e, f)
	case q.Kind == ccid.RequestXfrBlock:
		return c.chainedCommand(e, q.Payload, q.Chain)
	case q.Kind != ccid.RequestDataBlock || q.Busy():
		e.Polling = true
		s.statusWordNext = q.Kind == ccid.RequestICCStatus && slices.ContainsFunc(q.Raw[ccid.SetupSize:], func(b byte) bool { return b&iccdStatusWordReady != 0 })
	case q.PayloadOffset == len(q.Raw) && q.Chain == ccid.ChainWhole && len(q.Raw) > ccid.SetupSize+1:
	case s.poweringOn:
		s.poweringOn = false
		c.reset(e, q.Payload, s.request)
	case characters:
		e.content = apduContent
		f := fragment{data: q.Payload, last: s.statusWordNext, cut: e.cut()}
		if x.open {
			f.offset = len(x.response.Data)
		}
		return c.takeResponse(e, f)
	default:
		return c.chainedResponse(e, q.Payload, q.Chain)
	}
	return nil
}
