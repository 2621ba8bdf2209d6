package textlog

import (
	"bytes"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// labelled reads a log whose traffic is just a label for each direction, and then the bytes.
type labelled struct {
	plainFormat
	out   *output
	title string
	// mark is somewhere in each line of traffic. The labels follow it or, if it is empty, begin the line.
	mark, command, answer string
	// repeats label the same traffic in another form.
	repeats []string
	kind    capture.Kind
	link    lazyLink
}

// libnfc reads its ACR122 driver, which sends CCID messages. Its other drivers do not.
func libnfc(out *output) format {
	return &labelled{out: out, title: "libnfc log", mark: "libnfc.driver.acr122_usb", command: "TX:", answer: "RX:", kind: capture.Frame}
}

func openCT(out *output) format {
	return &labelled{out: out, title: "OpenCT log", mark: "gbp_xcv:", command: "sending", answer: "received", kind: capture.Frame}
}

func freeRDP(out *output) format {
	return &labelled{out: out, title: "FreeRDP log", mark: "pb", command: "SendBuffer:", answer: "RecvBuffer:", kind: capture.APDU}
}

// gpShell prints each APDU with and without its secure messaging. The card sees the former.
func gpShell(out *output) format {
	return &labelled{out: out, title: "GPShell log", command: "Wrapped command -->", answer: "Response <--",
		repeats: []string{"Command -->", "Unwrapped response <--"}, kind: capture.APDU}
}

func (f *labelled) name() string { return f.title }

func (f *labelled) claim(l *line, _ context) claim {
	// A mark that ends in a colon may have been taken for a program's name.
	c := cursor{text: l.text}
	if !bytes.HasSuffix(l.tag, []byte(f.mark)) {
		at := bytes.LastIndex(l.text, []byte(f.mark))
		if at < 0 {
			return claim{}
		}
		c.at = at + len(f.mark)
	}
	switch {
	case c.take(f.command):
		return claim{strength: sure, at: c.at, dir: decode.FromHost}
	case c.take(f.answer):
		return claim{strength: sure, at: c.at, dir: decode.FromReader}
	case takeAny(&c, f.repeats...):
		return claim{strength: sure, at: c.at}
	}
	return claim{}
}

func (f *labelled) dump(e *entry) dump {
	c := e.cursor()
	c.take("{")
	if f.kind == capture.APDU {
		return e.dump(c.at, printed, anyLength)
	}
	d := e.dump(c.at, printed, frameLength(e.dir))
	if e.dir == decode.FromHost {
		d.expectWhole()
	}
	return d
}

func (f *labelled) whole(e *entry) bool {
	d := f.dump(e)
	return d.whole() || hasPrefix(d.rest, "}")
}

func (f *labelled) read(e *entry) {
	d := f.dump(e)
	if e.dir == decode.NoDirection {
		return
	}
	if hasPrefix(d.rest, "null") {
		d = dump{}
	}
	f.out.send(f.out.place(e, f.link.name(f.out)), f.kind, e.dir, &d)
}
