/* open() and import, on the host's files by semihosting. */

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "py/builtin.h"
#include "py/runtime.h"
#include "py/stream.h"

typedef struct {
    mp_obj_base_t base;
    int descriptor;
} file_t;

static mp_uint_t checked(int result, int *error)
{
    if (result >= 0)
        return (mp_uint_t)result;
    *error = errno;
    return MP_STREAM_ERROR;
}

static mp_uint_t file_read(mp_obj_t self, void *buffer, mp_uint_t size, int *error)
{
    return checked(read(((file_t *)self)->descriptor, buffer, size), error);
}

static mp_uint_t file_write(mp_obj_t self, const void *buffer, mp_uint_t size, int *error)
{
    return checked(write(((file_t *)self)->descriptor, buffer, size), error);
}

static mp_uint_t file_ioctl(mp_obj_t self, mp_uint_t request, uintptr_t argument, int *error)
{
    errno = EINVAL;
    return checked(request == MP_STREAM_CLOSE ? close(((file_t *)self)->descriptor) : -1, error);
}

static const mp_rom_map_elem_t file_methods[] = {
    {MP_ROM_QSTR(MP_QSTR_read), MP_ROM_PTR(&mp_stream_read_obj)},
    {MP_ROM_QSTR(MP_QSTR_readinto), MP_ROM_PTR(&mp_stream_readinto_obj)},
    {MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&mp_stream_write_obj)},
    {MP_ROM_QSTR(MP_QSTR___enter__), MP_ROM_PTR(&mp_identity_obj)},
    {MP_ROM_QSTR(MP_QSTR___exit__), MP_ROM_PTR(&mp_stream___exit___obj)},
};
static MP_DEFINE_CONST_DICT(file_locals, file_methods);
static const mp_stream_p_t file_stream = {.read = file_read, .write = file_write, .ioctl = file_ioctl};
static MP_DEFINE_CONST_OBJ_TYPE(file_type, MP_QSTR_FileIO, MP_TYPE_FLAG_NONE, protocol, &file_stream,
                                locals_dict, &file_locals);

/* The mode is "rb" or "wb". */
mp_obj_t mp_builtin_open(size_t count, const mp_obj_t *arguments, mp_map_t *keywords)
{
    int flags = mp_obj_str_get_str(arguments[1])[0] == 'w' ? O_WRONLY | O_CREAT | O_TRUNC : O_RDONLY;
    file_t *file = mp_obj_malloc(file_t, &file_type);
    file->descriptor = open(mp_obj_str_get_str(arguments[0]), flags, 0644);
    if (file->descriptor < 0)
        mp_raise_OSError(errno);
    return MP_OBJ_FROM_PTR(file);
}
MP_DEFINE_CONST_FUN_OBJ_KW(mp_builtin_open_obj, 2, mp_builtin_open);

/* Semihosting has no stat, but it opens a folder too; a name without a dot is taken for one. */
mp_import_stat_t mp_import_stat(const char *path)
{
    int descriptor = open(path, O_RDONLY);
    if (descriptor < 0)
        return MP_IMPORT_STAT_NO_EXIST;
    close(descriptor);
    return strchr(path, '.') ? MP_IMPORT_STAT_FILE : MP_IMPORT_STAT_DIR;
}
