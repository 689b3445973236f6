package core

// wordClass chooses the class of a new word from its text, the kinds of byte in
// it, and the token before it. Whatever may be part of an id or a secret becomes
// a number or a random word, from whose spelling the model learns nothing.
func wordClass(text []byte, kinds uint8, before *word) uint32 {
	switch {
	case kinds&byteHigh != 0:
		return classForeign
	case kinds == byteDigit:
		return classNumber
	case kinds&byteDigit != 0, before.class == classRandom && before.length == maxLength:
		return classRandom
	}
	capitals, consonants, cluster := 0, 0, 0
	for _, b := range text[1:] {
		const vowels = 1<<('a'%32) | 1<<('e'%32) | 1<<('i'%32) | 1<<('o'%32) | 1<<('u'%32) | 1<<('y'%32)
		capitals += int(oneIf(b < 'a'))
		consonants = (consonants + 1) * int(^uint32(vowels)>>(b%32)&1)
		cluster = max(cluster, consonants)
	}
	switch {
	case len(text) >= 12 && cluster >= 5 && (capitals == 0 || kinds == byteUpper),
		len(text) >= 6 && capitals*3 >= len(text) && capitals*4 <= len(text)*3 && kinds != byteUpper:
		return classRandom
	case kinds == byteLower:
		return classLower
	case capitals == 0:
		return classCapital
	}
	return classLetters
}
