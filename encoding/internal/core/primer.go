package core

// Prime makes m the initial model: a blank one that has decoded the frames of
// the primer. scratch is overwritten.
func (m *Model) Prime(primer []byte, scratch *Text) Status {
	m.Blank()
	for len(primer) > 0 {
		f, status := ParseFrame(primer)
		if status != OK || f.Size == 0 || m.DecodeFrame(f, primer, scratch) != OK {
			return Corrupt
		}
		primer = primer[f.Size:]
	}
	return OK
}
