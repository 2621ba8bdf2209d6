package trace

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// textLine takes a line of a text trace, which does not say what protocol it is in.
func (r *reader) textLine(rec *capture.Record) {
	options, transport := &r.d.options, r.link.Transport
	assembling := r.bulk[0].open || r.bulk[1].open
	bulk := transport == CCID || transport == GemPC430
	switch {
	case len(rec.Data) == 0 && transport == CCID:
		r.bulkTransfer(rec)
		return
	case len(rec.Data) == 0:
		return
	case assembling:
	case transport == UnknownTransport && rec.Dir == decode.FromReader && r.card(0).exchange.open && !r.card(0).blocks.seen:
		// The answer to a bare APDU is a response, whatever it looks like.
		r.cardRecord(capture.APDU, rec)
		return
	case bulk && isSerialFrame(rec.Data, options), transport >= SerialCCID && !bulk, r.stream.waiting():
		bulk = false
	case rec.Dir == decode.FromReader && transport != GemPC430 && options.allows(CCID) && isInterruptMessage(rec.Data):
		r.interruptTransfer(rec)
		return
	case !bulk:
		if transport, bulk = r.guessBulk(rec); bulk {
			r.excuseNoise("they come before the first message")
			r.closeStream()
			r.learnTransport(transport)
		} else if kind, ok := r.guessCardTraffic(rec); ok {
			r.cardRecord(kind, rec)
			return
		}
	}
	if bulk {
		r.bulkData(rec)
	} else {
		r.serialChunk(rec.Dir, rec.Data, rec.Missing, placeOf(rec))
	}
}

// guessBulk recognises the transports that have no framing but USB's own.
func (r *reader) guessBulk(rec *capture.Record) (Transport, bool) {
	options := &r.d.options
	if t := options.Transport; t != UnknownTransport {
		return t, t == CCID || t == GemPC430
	}
	if begins, _ := ccidShaped(rec); begins {
		return CCID, true
	}
	_, _, match := scanFrame(rec.Data, options)
	return GemPC430, match == decode.NoMatch && r.stream.noise == 0 && isGemPCCommand(rec)
}

// guessCardTraffic recognises what people type with no reader around it: APDUs, T=1 blocks, a PPS or an ATR.
func (r *reader) guessCardTraffic(rec *capture.Record) (capture.Kind, bool) {
	c, data := r.card(0), rec.Data
	_, _, match := scanFrame(data, &r.d.options)
	switch {
	case r.stream.noise > 0 && !c.used || r.d.options.Transport != UnknownTransport || match != decode.NoMatch:
		return 0, false
	case rec.Dir == decode.FromReader && c.pps.open, rec.Dir == decode.FromHost && c.looksLikePPS(data):
		return capture.PPS, true
	case blockShaped(data, len(data)) && (c.blocks.seen || c.looksLikeBlock(new(Event), data, false)):
		return capture.Block, true
	case rec.Dir == decode.FromHost:
		return capture.APDU, c.used && len(data) >= iso7816.HeaderLength || c.looksLikeAPDU(data) && (len(data) > t0HeaderSize || c.session.Context(data).Name() != "")
	}
	return capture.ATR, (data[0] == 0x3B || data[0] == 0x3F) && iso7816.ParseATR(data).Length() == len(data)
}
