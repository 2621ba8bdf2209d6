package explain

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/cardapp"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gbp"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/decode/tlp224"
	"github.com/ccidscope/ccidscope/trace"
)

func (r *Result) atr(data []byte) error {
	r.throughTrace(capture.Record{Kind: capture.ATR, Dir: decode.FromReader, Data: data}, trace.UnknownTransport)
	return nil
}

func (r *Result) pps(data []byte) error {
	pps, side := iso7816.ParsePPS(data), decode.UnknownSide
	if r.options.Answer {
		side = decode.Card
	}
	r.describe(decode.Bytes{Data: data}, pps.Describe)
	r.Summary = pps.AppendSummary([]byte("PPS "))
	pps.Check(side, &r.Findings)
	return nil
}

func (r *Result) apdu(data []byte) error {
	dir := decode.FromHost
	if _, sw, ok := iso7816.SplitResponse(data); r.options.Answer || ok && sw.Valid() && len(data) < iso7816.HeaderLength ||
		sw == iso7816.Success && iso7816.ParseCommand(data).Case == iso7816.Malformed && new(cardapp.Session).Context(data).Name() == "" {
		dir = decode.FromReader
	}
	r.throughTrace(capture.Record{Kind: capture.APDU, Dir: dir, Data: data}, trace.UnknownTransport)
	return nil
}

func (r *Result) statusWord(data []byte) error {
	rest, sw, ok := iso7816.SplitResponse(data)
	if !ok || len(rest) > 0 {
		return fmt.Errorf("a status word has 2 bytes, and this has %d; for a whole response, use `explain apdu --answer`", len(data))
	}
	r.describe(decode.Bytes{Data: data}, cardapp.DescribeStatusWord)
	r.Summary = cardapp.AppendStatusWord(nil, sw)
	return nil
}

func (r *Result) tlv(data []byte) error {
	r.Summary = cardapp.AppendTLV(nil, r.describe(decode.Bytes{Data: data, Mask: cardapp.TLVSecrets(data)}, cardapp.DescribeTLV))
	iso7816.CheckTLV(data, &r.Findings)
	return nil
}

// block tells a command from a response by its shape, as a block does not say who sent it.
func (r *Result) block(data []byte) error {
	b := iso7816.ParseBlock(data)
	var app cardapp.Context
	inf := decode.Bytes{Data: b.INF}
	whole := b.Damage == iso7816.Undamaged && b.PCB.Type() == iso7816.IBlock && !b.PCB.More()
	_, sw, _ := iso7816.SplitResponse(b.INF)
	command := new(cardapp.Session).Context(b.INF)
	isCommand := whole && !r.options.Answer && iso7816.ParseCommand(b.INF).Case != iso7816.Malformed && (command.Name() != "" || !sw.Valid())
	isResponse := whole && !isCommand && (r.options.Answer || sw == iso7816.Success || sw.Valid() && len(b.INF) == 2)
	switch {
	case isResponse:
		inf.Mask = app.ResponseSecrets(b.INF, true)
	case b.PCB.Type() == iso7816.IBlock:
		// Part of a message could be from either side.
		if inf.Mask = command.CommandSecrets(b.INF); !isCommand {
			inf.Mask = slices.Concat(inf.Mask, app.ResponseSecrets(b.INF, false))
		}
	}
	shown := r.describe(decode.Bytes{Data: data, Mask: b.Secrets(inf.Mask)}, func(v decode.View) {
		b.Describe(v)
		if v = v.Slice(iso7816.BlockPrologue, iso7816.BlockPrologue+len(b.INF)); isCommand {
			command.DescribeCommand(v)
		} else if isResponse {
			app.DescribeResponse(v)
		}
	}).Slice(iso7816.BlockPrologue, iso7816.BlockPrologue+len(b.INF))
	if r.Summary = b.AppendSummary(nil); isCommand {
		r.Summary = command.AppendCommand(append(r.Summary, ' '), shown)
	} else if isResponse {
		r.Summary = app.AppendResponse(append(r.Summary, ' '), shown)
	}
	b.Check(decode.UnknownSide, len(inf.Mask) > 0, &r.Findings)
	return nil
}

func (r *Result) ccid(data []byte) error {
	kind := ccid.Type(data[0])
	rec := capture.Record{Kind: capture.Bulk, Link: "typed", Dir: kind.Direction(), Data: data}
	switch {
	case kind.IsInterrupt():
		rec.Kind = capture.Interrupt
	case rec.Dir == decode.NoDirection:
		rec.Kind = capture.Serial
	}
	if r.throughTrace(rec, trace.SerialCCID) {
		return nil
	}
	// What no trace would take for a message is still shown as far as it goes.
	context := ccid.Context{Vendor: r.options.Trace.Vendor}
	message, describe := data, func(v decode.View) { ccid.Describe(v, context) }
	if inner := ccid.SerialMessage(data); inner != nil {
		message, describe = inner, func(v decode.View) { ccid.Describe(ccid.DescribeSerial(v), context) }
	}
	var m ccid.Message
	if !m.Parse(message) {
		return fmt.Errorf("a CCID message has at least %d bytes, and this has %d", ccid.HeaderSize, len(message))
	}
	r.describe(decode.Bytes{Data: data, Mask: trace.LooseSecrets(data)}, describe)
	r.Summary, r.Findings = m.AppendSummary(nil, context, decode.Mask{}.With(ccid.HeaderSize, len(message))), nil
	m.Check(context.Vendor, &r.Findings)
	return nil
}

func (r *Result) descriptor(data []byte) error {
	r.describe(decode.Bytes{Data: data}, ccid.DescribeDescriptors)
	r.Summary = ccid.AppendDescriptorSummary(nil, data)
	ccid.CheckDescriptors(data, &r.Findings)
	return nil
}

func (r *Result) gbp(data []byte) error {
	if r.throughTrace(capture.Record{Kind: capture.Serial, Data: data}, trace.GBP) {
		return nil
	}
	var b gbp.Block
	b.Parse(data, false)
	mask := trace.LooseSecrets(data)
	r.describe(decode.Bytes{Data: data, Mask: mask}, func(v decode.View) { b.Describe(v, nil) })
	r.Summary, r.Findings = b.AppendSummary(nil), nil
	b.Check(len(mask) > 0, &r.Findings)
	return nil
}

func (r *Result) tlp224(data []byte) error {
	const ack, nack, eot = 0x60, 0xE0, "\x03"
	if data[0] == ack || data[0] == nack {
		data = []byte(strings.ToUpper(hex.EncodeToString(data)) + eot)
	}
	rec := capture.Record{Kind: capture.Serial, Data: data}
	if r.options.Answer {
		rec.Dir = decode.FromReader
	}
	if r.throughTrace(rec, trace.TLP224) {
		return nil
	}
	f := tlp224.Parse(data, nil)
	mask := trace.LooseSecrets(f.Message)
	r.describe(decode.Bytes{Data: data, Mask: f.WireMask(mask)}, func(v decode.View) { f.Describe(v, mask) })
	r.Summary, r.Findings = f.AppendSummary(nil), nil
	f.Check(rec.Dir, len(mask) > 0, &r.Findings)
	return nil
}

func (r *Result) gemcore(data []byte) error {
	var reader gemcore.Reader
	var call gemcore.Call
	if r.options.Answer || !reader.Identify(data).Known() && data[0] == 0 {
		reader.Answer(call, nil, data, &r.Findings)
		r.Summary = call.AppendAnswer(nil, nil, r.describe(decode.Bytes{Data: data}, func(v decode.View) { call.DescribeAnswer(v, nil) }))
		return nil
	}
	call = reader.Command(data, &r.Findings)
	payload := call.CommandPayload(data)
	command, mask := payload.In(data), call.CommandSecrets(data)
	isAPDU := payload.Kind == gemcore.APDU || payload.Kind == gemcore.TPDU
	app := new(cardapp.Session).Context(command)
	if isAPDU {
		mask = slices.Concat(mask, app.CommandSecrets(command).Move(0, len(command), payload.Start))
	}
	shown := r.describe(decode.Bytes{Data: data, Mask: mask}, func(v decode.View) {
		if call.DescribeCommand(v); isAPDU {
			app.DescribeCommand(v.Slice(payload.Start, payload.End))
		}
	})
	if r.Summary = call.AppendCommand(nil, shown); isAPDU {
		r.Summary = app.AppendCommand(append(r.Summary, ": "...), shown.Slice(payload.Start, payload.End))
	}
	return nil
}
