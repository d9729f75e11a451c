/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An attached program outlives the `linmimd` that loaded it, so each carries a
 * stamp: a constant in this section, which begins with a __u32 version. libbpf
 * makes the section a read-only map of the same name and binds it to the
 * program, under plain tc too. The maps of another version are never read.
 */
#ifndef LINMIMD_STAMP_H
#define LINMIMD_STAMP_H

#define STAMP_SECTION	".rodata.version"

#endif /* LINMIMD_STAMP_H */
