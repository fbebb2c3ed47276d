export { isManagementConsole } from '../../cards/pci.js';
