/* The module `uart`: UART0 of the mps2-an386, with write() and readinto(). */

#include "py/runtime.h"

typedef volatile struct {
    uint32_t data, state, control, interrupts, divider;
} uart_t;

#define UART ((uart_t *)0x40004000)
#define COUNTER_25_MHZ (*(volatile uint32_t *)0x40028018)
enum { MILLISECOND = 25000 };
enum { TX_FULL = 1, RX_FULL = 2, TX_AND_RX_ON = 3, DIVIDER_115200 = 217 };

static mp_buffer_info_t prepare(mp_obj_t object, int access)
{
    UART->divider = DIVIDER_115200;
    UART->control = TX_AND_RX_ON;
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, access);
    return buffer;
}

/* Gathers bytes for a millisecond, which keeps the idle firmware's count of time near the host's. */
static mp_obj_t uart_readinto(mp_obj_t object)
{
    mp_buffer_info_t buffer = prepare(object, MP_BUFFER_WRITE);
    size_t count = 0;
    for (uint32_t start = COUNTER_25_MHZ; count < buffer.len && COUNTER_25_MHZ - start < MILLISECOND;)
        if (UART->state & RX_FULL)
            ((uint8_t *)buffer.buf)[count++] = UART->data;
    return MP_OBJ_NEW_SMALL_INT(count);
}
static MP_DEFINE_CONST_FUN_OBJ_1(uart_readinto_obj, uart_readinto);

static mp_obj_t uart_write(mp_obj_t object)
{
    mp_buffer_info_t buffer = prepare(object, MP_BUFFER_READ);
    for (size_t i = 0; i < buffer.len; i++) {
        while (UART->state & TX_FULL) {
        }
        UART->data = ((const uint8_t *)buffer.buf)[i];
    }
    return MP_OBJ_NEW_SMALL_INT(buffer.len);
}
static MP_DEFINE_CONST_FUN_OBJ_1(uart_write_obj, uart_write);

static const mp_rom_map_elem_t uart_functions[] = {
    {MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_uart)},
    {MP_ROM_QSTR(MP_QSTR_readinto), MP_ROM_PTR(&uart_readinto_obj)},
    {MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&uart_write_obj)},
};
static MP_DEFINE_CONST_DICT(uart_globals, uart_functions);

const mp_obj_module_t uart_module = {.base = {&mp_type_module}, .globals = (mp_obj_dict_t *)&uart_globals};
MP_REGISTER_MODULE(MP_QSTR_uart, uart_module);
