package cardapp

import "github.com/ccidscope/ccidscope/decode"

const (
	masterFile = 0x3F00
	// currentADF stands for the selected application's own directory (ETSI TS 102 221 clause 8.3).
	currentADF = 0x7FFF
)

// path is a place in a file system that is laid out as a SIM's is, where the first byte of an
// identifier gives its level (GSM 11.11 clause 6.2). A member is 0 if it is absent or unknown.
// It is followed on every card, and shown only for an application that lists files.
type path struct{ df, sub, ef uint16 }

// file is one row of an application's list of files.
type file struct {
	parent, id uint16
	// sfi is the short identifier, or 0.
	sfi    byte
	name   string
	secret bool
}

func (p path) enter(id uint16) path {
	switch level := id >> 8; {
	case id == masterFile || level == 0x7F:
		return path{df: id}
	case level == 0x5F:
		return path{df: p.df, sub: id}
	case level == 0x2F && p.df == 0:
		return path{df: masterFile, ef: id}
	}
	p.ef = id
	return p
}

// follow enters each identifier in turn.
func (p path) follow(ids []byte) path {
	for ; len(ids) >= 2; ids = ids[2:] {
		p = p.enter(uint16(ids[0])<<8 | uint16(ids[1]))
	}
	return p
}

func (p path) parent() path {
	if p.sub != 0 {
		return path{df: p.df}
	}
	return path{df: masterFile}
}

func (p path) directory() uint16 {
	if p.sub != 0 {
		return p.sub
	}
	return p.df
}

func (a *application) findFile(matches func(*file) bool) *file {
	for ; a != nil; a = a.base {
		for i := range a.files {
			if matches(&a.files[i]) {
				return &a.files[i]
			}
		}
	}
	return nil
}

func (a *application) file(parent, id uint16) *file {
	return a.findFile(func(f *file) bool { return f.id == id && f.parent == parent })
}

func (a *application) appendFileName(dst []byte, parent, id uint16) []byte {
	if f := a.file(parent, id); f != nil {
		return append(dst, f.name...)
	}
	return decode.AppendCode(dst, uint64(id), 2)
}

// appendPath appends a path such as MF/DF.GSM/EF.IMSI, with "…" for a directory that is not known.
func (a *application) appendPath(dst []byte, p path) []byte {
	switch p.df {
	case 0:
		dst = append(dst, "…"...)
	case masterFile:
		dst = append(dst, "MF"...)
	case currentADF:
		dst = a.appendFileName(dst, masterFile, p.df)
	default:
		dst = a.appendFileName(append(dst, "MF/"...), masterFile, p.df)
	}
	if p.sub != 0 {
		dst = a.appendFileName(append(dst, '/'), p.df, p.sub)
	}
	if p.ef != 0 {
		dst = a.appendFileName(append(dst, '/'), p.directory(), p.ef)
	}
	return dst
}
